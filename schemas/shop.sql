CREATE TABLE orgs (id serial PRIMARY KEY);
CREATE TABLE users (
  id serial PRIMARY KEY,
  org_id int NOT NULL REFERENCES orgs
);
CREATE TABLE orders (
  id serial PRIMARY KEY,
  org_id int NOT NULL REFERENCES orgs,
  user_id int NOT NULL REFERENCES users ON DELETE SET NULL,
  total numeric NOT NULL
);
