CREATE TABLE clinics (id serial PRIMARY KEY, zip text NOT NULL, city text NOT NULL);
-- fd: clinics: zip -> city
CREATE TABLE doctors (
  id serial PRIMARY KEY,
  clinic_id int NOT NULL REFERENCES clinics,
  badge text,
  mentor_id int REFERENCES doctors,
  UNIQUE (clinic_id, badge)
);
CREATE TABLE visits (
  id serial PRIMARY KEY,
  doctor_id int NOT NULL REFERENCES doctors ON DELETE SET NULL,
  minutes int NOT NULL CHECK (minutes BETWEEN 5 AND 90) CHECK (minutes > 0)
);
CREATE TABLE notes (body text CHECK (is_polite(body)));
