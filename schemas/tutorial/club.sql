-- A tennis club: its members book courts.
CREATE TABLE members (
  id serial PRIMARY KEY,
  name text NOT NULL,
  email text NOT NULL
);
CREATE TABLE courts (
  id serial PRIMARY KEY,
  name text NOT NULL UNIQUE
);
CREATE TABLE bookings (
  id serial PRIMARY KEY,
  member_id int NOT NULL REFERENCES members ON DELETE SET NULL,
  court_id int NOT NULL REFERENCES courts,
  day date NOT NULL,
  hour int CHECK (hour BETWEEN 8 AND 21),
  UNIQUE (court_id, day, hour)
);
