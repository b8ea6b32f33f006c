-- A site that hosts source code. It loads in SQLite, PostgreSQL and MariaDB.
CREATE TABLE account (
  id BIGINT PRIMARY KEY, login VARCHAR(39) NOT NULL UNIQUE, email VARCHAR(120) UNIQUE, is_bot BOOLEAN NOT NULL, created TIMESTAMP NOT NULL, karma INTEGER NOT NULL);
CREATE TABLE org (
  id BIGINT PRIMARY KEY, name VARCHAR(39) NOT NULL UNIQUE, plan VARCHAR(10) NOT NULL CHECK (plan IN ('free', 'team', 'large')),
  seats INTEGER CHECK (seats > 0), CHECK (plan = 'free' OR seats IS NOT NULL));
CREATE TABLE membership (
  org BIGINT NOT NULL REFERENCES org (id), account BIGINT NOT NULL REFERENCES account (id),
  level VARCHAR(8) NOT NULL CHECK (level IN ('owner', 'member', 'guest')), PRIMARY KEY (org, account));
CREATE TABLE repo (
  id BIGINT PRIMARY KEY, org BIGINT NOT NULL REFERENCES org (id), name VARCHAR(100) NOT NULL, fork_of BIGINT REFERENCES repo (id),
  is_public BOOLEAN NOT NULL, kilobytes BIGINT NOT NULL CHECK (kilobytes >= 0), tongue VARCHAR(20), archived TIMESTAMP NULL, UNIQUE (org, name));
CREATE TABLE star (account BIGINT NOT NULL REFERENCES account (id), repo BIGINT NOT NULL REFERENCES repo (id), given DATE NOT NULL, PRIMARY KEY (account, repo));
CREATE TABLE revision (
  repo BIGINT NOT NULL REFERENCES repo (id), hash CHAR(12) NOT NULL, author BIGINT REFERENCES account (id), message VARCHAR(200) NOT NULL,
  added INTEGER NOT NULL CHECK (added >= 0), removed INTEGER NOT NULL CHECK (removed >= 0), made TIMESTAMP NOT NULL, PRIMARY KEY (repo, hash));
CREATE TABLE branch (
  repo BIGINT NOT NULL, name VARCHAR(100) NOT NULL, head CHAR(12) NOT NULL, guarded BOOLEAN NOT NULL, PRIMARY KEY (repo, name),
  FOREIGN KEY (repo, head) REFERENCES revision (repo, hash));
CREATE TABLE milestone (id BIGINT PRIMARY KEY, repo BIGINT NOT NULL REFERENCES repo (id), title VARCHAR(80) NOT NULL, due DATE);
CREATE TABLE ticket (
  id BIGINT PRIMARY KEY, repo BIGINT NOT NULL REFERENCES repo (id), number INTEGER NOT NULL CHECK (number > 0), title VARCHAR(200) NOT NULL,
  author BIGINT NOT NULL REFERENCES account (id), assignee BIGINT REFERENCES account (id), milestone BIGINT REFERENCES milestone (id),
  opened TIMESTAMP NOT NULL, closed TIMESTAMP NULL, points INTEGER CHECK (points IN (1, 2, 3, 5, 8)), UNIQUE (repo, number), CHECK (closed >= opened));
CREATE TABLE label (id BIGINT PRIMARY KEY, repo BIGINT NOT NULL REFERENCES repo (id), name VARCHAR(50) NOT NULL, UNIQUE (repo, name));
CREATE TABLE ticket_label (ticket BIGINT NOT NULL REFERENCES ticket (id), label BIGINT NOT NULL REFERENCES label (id), PRIMARY KEY (ticket, label));
CREATE TABLE remark (
  id BIGINT PRIMARY KEY, ticket BIGINT NOT NULL REFERENCES ticket (id), author BIGINT REFERENCES account (id), body VARCHAR(2000) NOT NULL, written TIMESTAMP NOT NULL);
CREATE TABLE proposal (
  ticket BIGINT PRIMARY KEY REFERENCES ticket (id), is_draft BOOLEAN NOT NULL, merged_by BIGINT REFERENCES account (id), CHECK (NOT is_draft OR merged_by IS NULL));
CREATE TABLE approval (
  proposal BIGINT NOT NULL REFERENCES proposal (ticket), account BIGINT NOT NULL REFERENCES account (id),
  vote INTEGER NOT NULL CHECK (vote BETWEEN -2 AND 2), PRIMARY KEY (proposal, account));
CREATE TABLE build (
  id BIGINT PRIMARY KEY, repo BIGINT NOT NULL, hash CHAR(12) NOT NULL, state VARCHAR(8) NOT NULL CHECK (state IN ('queued', 'passed', 'failed')),
  seconds INTEGER CHECK (seconds >= 0), FOREIGN KEY (repo, hash) REFERENCES revision (repo, hash), CHECK ((state = 'queued') = (seconds IS NULL)));
CREATE TABLE download (repo BIGINT NOT NULL REFERENCES repo (id), version VARCHAR(20) NOT NULL, on_day DATE NOT NULL, hits INTEGER NOT NULL);
CREATE VIEW open_ticket AS SELECT id, repo, assignee, milestone, points FROM ticket WHERE closed IS NULL;
