-- Run with: --bits 2 --rows 4
CREATE TABLE address (
  id INTEGER PRIMARY KEY, zip TEXT NOT NULL, city TEXT NOT NULL, state TEXT NOT NULL
  -- fd: zip -> city
  -- fd: city -> state
);
