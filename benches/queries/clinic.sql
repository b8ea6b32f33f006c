-- A group of clinics. It loads in SQLite, PostgreSQL and MariaDB.
CREATE TABLE site (id INTEGER PRIMARY KEY, name VARCHAR(60) NOT NULL UNIQUE, town VARCHAR(60) NOT NULL, opened DATE NOT NULL);
CREATE TABLE ward (
  id INTEGER PRIMARY KEY, site INTEGER NOT NULL REFERENCES site (id), name VARCHAR(40) NOT NULL, beds INTEGER NOT NULL CHECK (beds > 0), UNIQUE (site, name));
CREATE TABLE clinician (
  id INTEGER PRIMARY KEY, name VARCHAR(80) NOT NULL, job VARCHAR(12) NOT NULL CHECK (job IN ('doctor', 'nurse', 'therapist')),
  ward INTEGER REFERENCES ward (id), mentor INTEGER REFERENCES clinician (id), salary DECIMAL(9, 2) NOT NULL CHECK (salary > 0),
  hired DATE NOT NULL, left_on DATE, CHECK (left_on > hired));
CREATE TABLE insurer (id INTEGER PRIMARY KEY, name VARCHAR(60) NOT NULL UNIQUE, share INTEGER NOT NULL CHECK (share BETWEEN 0 AND 100));
CREATE TABLE patient (
  id INTEGER PRIMARY KEY, card CHAR(10) UNIQUE, surname VARCHAR(60) NOT NULL, given VARCHAR(60), born DATE NOT NULL,
  insurer INTEGER REFERENCES insurer (id), doctor INTEGER REFERENCES clinician (id), smoker BOOLEAN);
CREATE TABLE visit (
  id INTEGER PRIMARY KEY, patient INTEGER NOT NULL REFERENCES patient (id), clinician INTEGER NOT NULL REFERENCES clinician (id),
  starts TIMESTAMP NOT NULL, minutes INTEGER NOT NULL CHECK (minutes BETWEEN 5 AND 240),
  outcome VARCHAR(10) CHECK (outcome IN ('seen', 'missed', 'moved')), UNIQUE (clinician, starts));
CREATE TABLE stay (
  id INTEGER PRIMARY KEY, patient INTEGER NOT NULL REFERENCES patient (id), ward INTEGER NOT NULL REFERENCES ward (id),
  admitted DATE NOT NULL, discharged DATE, urgent BOOLEAN NOT NULL, CHECK (discharged >= admitted));
CREATE TABLE illness (code VARCHAR(7) PRIMARY KEY, title VARCHAR(120) NOT NULL, chronic BOOLEAN NOT NULL);
CREATE TABLE diagnosis (
  visit INTEGER NOT NULL REFERENCES visit (id), illness VARCHAR(7) NOT NULL REFERENCES illness (code), is_main BOOLEAN NOT NULL, PRIMARY KEY (visit, illness));
CREATE TABLE drug (id INTEGER PRIMARY KEY, name VARCHAR(60) NOT NULL UNIQUE, daily_limit INTEGER CHECK (daily_limit > 0), cost DECIMAL(7, 2) NOT NULL);
CREATE TABLE interaction (
  drug INTEGER NOT NULL REFERENCES drug (id), other INTEGER NOT NULL REFERENCES drug (id), severity INTEGER NOT NULL CHECK (severity IN (1, 2, 3)),
  PRIMARY KEY (drug, other), CHECK (drug < other));
CREATE TABLE prescription (
  id INTEGER PRIMARY KEY, visit INTEGER NOT NULL REFERENCES visit (id), drug INTEGER NOT NULL REFERENCES drug (id),
  dose INTEGER NOT NULL CHECK (dose > 0), times INTEGER NOT NULL CHECK (times BETWEEN 1 AND 6), days INTEGER CHECK (days > 0));
CREATE TABLE allergy (patient INTEGER NOT NULL REFERENCES patient (id), drug INTEGER REFERENCES drug (id), note VARCHAR(100));
CREATE TABLE reading (
  id INTEGER PRIMARY KEY, patient INTEGER NOT NULL REFERENCES patient (id), kind VARCHAR(12) NOT NULL, taken TIMESTAMP NOT NULL,
  result DECIMAL(7, 1), UNIQUE (patient, kind, taken));
CREATE TABLE bill (
  id INTEGER PRIMARY KEY, visit INTEGER UNIQUE REFERENCES visit (id), stay INTEGER UNIQUE REFERENCES stay (id),
  amount DECIMAL(9, 2) NOT NULL CHECK (amount >= 0), due DATE NOT NULL, paid DATE, CHECK ((visit IS NULL) <> (stay IS NULL)));
CREATE VIEW inpatient AS SELECT patient, ward, admitted FROM stay WHERE discharged IS NULL;
