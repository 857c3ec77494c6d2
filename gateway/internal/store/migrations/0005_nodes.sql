-- What each turn of a gateway leaves for the next, which may be another's. It has one
-- row on PostgreSQL once a gateway has run, and none on SQLite.
CREATE TABLE baton (
    one  BIGINT NOT NULL PRIMARY KEY,
    body BLOB NOT NULL
);
