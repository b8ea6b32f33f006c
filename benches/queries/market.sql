-- A marketplace. It loads in SQLite, PostgreSQL and MariaDB.
CREATE TABLE country (code CHAR(2) PRIMARY KEY, name VARCHAR(60) NOT NULL UNIQUE, vat DECIMAL(4, 2) NOT NULL CHECK (vat BETWEEN 0 AND 30));
CREATE TABLE buyer (
  id INTEGER PRIMARY KEY, email VARCHAR(120) NOT NULL UNIQUE, name VARCHAR(80) NOT NULL, country CHAR(2) NOT NULL REFERENCES country (code),
  invited_by INTEGER REFERENCES buyer (id), joined DATE NOT NULL, newsletter BOOLEAN NOT NULL, phone VARCHAR(20));
CREATE TABLE address (
  id INTEGER PRIMARY KEY, buyer INTEGER NOT NULL REFERENCES buyer (id), street VARCHAR(80) NOT NULL, city VARCHAR(60) NOT NULL,
  postcode VARCHAR(10), country CHAR(2) NOT NULL REFERENCES country (code));
CREATE TABLE seller (
  id INTEGER PRIMARY KEY, name VARCHAR(80) NOT NULL UNIQUE, country CHAR(2) NOT NULL REFERENCES country (code),
  fee DECIMAL(4, 2) NOT NULL CHECK (fee >= 0 AND fee <= 25), suspended DATE);
CREATE TABLE category (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES category (id), name VARCHAR(40) NOT NULL, UNIQUE (parent, name));
CREATE TABLE product (
  id INTEGER PRIMARY KEY, seller INTEGER NOT NULL REFERENCES seller (id), category INTEGER REFERENCES category (id),
  sku VARCHAR(20) NOT NULL, title VARCHAR(120) NOT NULL, price DECIMAL(8, 2) NOT NULL CHECK (price > 0), grams INTEGER CHECK (grams > 0),
  listed BOOLEAN NOT NULL, UNIQUE (seller, sku));
CREATE TABLE warehouse (id INTEGER PRIMARY KEY, city VARCHAR(60) NOT NULL, country CHAR(2) NOT NULL REFERENCES country (code));
CREATE TABLE stock (
  warehouse INTEGER NOT NULL REFERENCES warehouse (id), product INTEGER NOT NULL REFERENCES product (id),
  on_hand INTEGER NOT NULL CHECK (on_hand >= 0), reserved INTEGER NOT NULL CHECK (reserved >= 0),
  PRIMARY KEY (warehouse, product), CHECK (reserved <= on_hand));
CREATE TABLE voucher (
  code VARCHAR(16) PRIMARY KEY, percent INTEGER NOT NULL CHECK (percent BETWEEN 1 AND 90), starts DATE NOT NULL, ends DATE, CHECK (ends >= starts));
CREATE TABLE purchase (
  id INTEGER PRIMARY KEY, buyer INTEGER NOT NULL REFERENCES buyer (id), ship_to INTEGER NOT NULL REFERENCES address (id),
  voucher VARCHAR(16) REFERENCES voucher (code), placed DATE NOT NULL,
  status VARCHAR(10) NOT NULL CHECK (status IN ('new', 'paid', 'shipped', 'cancelled')), postage DECIMAL(6, 2) NOT NULL CHECK (postage >= 0));
CREATE TABLE line (
  purchase INTEGER NOT NULL REFERENCES purchase (id), number INTEGER NOT NULL CHECK (number > 0), product INTEGER NOT NULL REFERENCES product (id),
  quantity INTEGER NOT NULL CHECK (quantity > 0), price DECIMAL(8, 2) NOT NULL CHECK (price >= 0), PRIMARY KEY (purchase, number));
CREATE TABLE payment (
  id INTEGER PRIMARY KEY, purchase INTEGER NOT NULL REFERENCES purchase (id), amount DECIMAL(10, 2) NOT NULL CHECK (amount > 0),
  method VARCHAR(10) NOT NULL CHECK (method IN ('card', 'transfer', 'credit')), settled DATE);
CREATE TABLE parcel (
  id INTEGER PRIMARY KEY, purchase INTEGER NOT NULL REFERENCES purchase (id), warehouse INTEGER NOT NULL REFERENCES warehouse (id),
  carrier VARCHAR(20) NOT NULL, sent DATE NOT NULL, delivered DATE, CHECK (delivered >= sent));
CREATE TABLE refund (
  id INTEGER PRIMARY KEY, purchase INTEGER NOT NULL, number INTEGER NOT NULL, amount DECIMAL(8, 2) NOT NULL CHECK (amount > 0), reason VARCHAR(200),
  FOREIGN KEY (purchase, number) REFERENCES line (purchase, number));
CREATE TABLE review (
  id INTEGER PRIMARY KEY, product INTEGER NOT NULL REFERENCES product (id), buyer INTEGER REFERENCES buyer (id),
  stars INTEGER NOT NULL CHECK (stars BETWEEN 1 AND 5), body VARCHAR(500), written DATE NOT NULL, UNIQUE (product, buyer));
CREATE TABLE page_view (product INTEGER NOT NULL REFERENCES product (id), buyer INTEGER REFERENCES buyer (id), seen DATE NOT NULL);
CREATE VIEW purchase_total AS SELECT purchase, sum(quantity * price) AS total FROM line GROUP BY purchase;
