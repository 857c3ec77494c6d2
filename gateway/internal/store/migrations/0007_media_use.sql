-- Until when a recording or an image was last needed. It is apart from the media, whose
-- rows are too large to rewrite with each alert.
CREATE TABLE media_use (
    sha256 TEXT NOT NULL PRIMARY KEY,
    needed BIGINT NOT NULL
) WITHOUT ROWID;
