-- Times are Unix milliseconds. Bodies are JSON, but for those of deliveries and the
-- recipients of chores, which package delivery describes.

CREATE TABLE alerts (
    seq      SERIAL PRIMARY KEY,
    id       TEXT NOT NULL UNIQUE,
    accepted BIGINT NOT NULL,
    expires  BIGINT NOT NULL,
    -- 1 if it belongs in our own CAP feed.
    publish  BIGINT NOT NULL,
    -- 'held' or 'unrouted' while an operator should look at it.
    flag     TEXT,
    status   BLOB NOT NULL,
    body     BLOB NOT NULL
);
CREATE INDEX alerts_flagged ON alerts (flag, seq) WHERE flag IS NOT NULL;

-- The key is the alert's seq shifted left by 24 bits, plus the delivery's
-- number, so one alert's deliveries are a range and need no index of their own.
-- The timeline is in the body: a step is one row written.
CREATE TABLE deliveries (
    key      ROWID PRIMARY KEY,
    state    TEXT NOT NULL,
    receipt  BIGINT NOT NULL,
    priority BIGINT NOT NULL,
    due      BIGINT,
    body     BLOB NOT NULL
);
CREATE INDEX deliveries_due ON deliveries (priority, due, key) WHERE due IS NOT NULL;

-- Work on a run of deliveries, so that a large alert never holds up a commit:
-- creating them when there are recipients, else looking at them again.
CREATE TABLE chores (
    first      BIGINT NOT NULL,
    revisit    BIGINT NOT NULL,
    size       BIGINT NOT NULL,
    priority   BIGINT NOT NULL,
    due        BIGINT,
    recipients BLOB,
    PRIMARY KEY (first, revisit)
);
CREATE INDEX chores_due ON chores (due, priority, first, revisit) WHERE due IS NOT NULL;

-- Paths that wait for a line, or have one. Lane is 9 minus the priority.
-- Holder is the run of the gateway whose plugin has the attempt.
CREATE TABLE queue (
    channel  TEXT NOT NULL,
    lane     BIGINT NOT NULL,
    place    BIGINT NOT NULL,
    delivery BIGINT NOT NULL,
    path     BIGINT NOT NULL,
    holder   BIGINT,
    PRIMARY KEY (channel, lane, place, delivery, path)
) WITHOUT ROWID;
CREATE INDEX queue_held ON queue (holder) WHERE holder IS NOT NULL;

-- What a late word from outside can be matched by: a carrier's reference within
-- its channel, or a reply code within its address.
CREATE TABLE claim_checks (
    scope    TEXT NOT NULL,
    name     TEXT NOT NULL,
    delivery BIGINT NOT NULL,
    path     BIGINT NOT NULL,
    lapses   BIGINT NOT NULL,
    PRIMARY KEY (scope, name)
) WITHOUT ROWID;

-- Receipts that matched nothing, perhaps because they overtook their attempt.
CREATE TABLE stray_reports (
    channel   TEXT NOT NULL,
    reference TEXT NOT NULL,
    received  BIGINT NOT NULL,
    body      BLOB NOT NULL,
    PRIMARY KEY (channel, reference)
) WITHOUT ROWID;
CREATE INDEX stray_reports_received ON stray_reports (received);

CREATE TABLE messages (
    seq      SERIAL PRIMARY KEY,
    channel  TEXT NOT NULL,
    id       TEXT NOT NULL,
    -- 1 until an operator has dealt with it.
    unread   BIGINT NOT NULL,
    body     BLOB NOT NULL,
    UNIQUE (channel, id)
);
CREATE INDEX messages_unread ON messages (seq) WHERE unread = 1;

CREATE TABLE media (
    sha256       TEXT NOT NULL,
    chunk        BIGINT NOT NULL,
    content_type TEXT NOT NULL,
    size         BIGINT NOT NULL,
    data         BLOB NOT NULL,
    PRIMARY KEY (sha256, chunk)
);

-- Small durable values of a channel, or of a part of the core.
CREATE TABLE state (
    owner TEXT NOT NULL,
    name  TEXT NOT NULL,
    value BLOB NOT NULL,
    PRIMARY KEY (owner, name)
);

CREATE TABLE tokens (
    name    TEXT NOT NULL PRIMARY KEY,
    hash    TEXT NOT NULL UNIQUE,
    role    TEXT NOT NULL,
    created BIGINT NOT NULL
);

CREATE TABLE audit (
    seq  SERIAL PRIMARY KEY,
    body BLOB NOT NULL
);
