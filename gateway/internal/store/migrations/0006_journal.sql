-- Rows of the busy tables that are committed, and not yet in those tables. The next
-- gateway to claim the store writes them there. It stays empty on PostgreSQL.
CREATE TABLE journal (
    seq  ROWID PRIMARY KEY,
    body BLOB NOT NULL
);

-- The order in which chores are done.
CREATE INDEX chores_in_turn ON chores (priority DESC, (first & 16777215), first, revisit, due) WHERE due IS NOT NULL;
