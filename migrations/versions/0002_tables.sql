-- Each family gets a fingerprint. See service/store/results/old_fingerprints.py.
ALTER TABLE choices ADD COLUMN fingerprint TEXT;
UPDATE choices SET fingerprint = '0.1.0:' || selections.fingerprint
FROM selections WHERE selections.id = selection_id;
ALTER TABLE choices ALTER COLUMN fingerprint SET NOT NULL;
ALTER TABLE selections DROP COLUMN fingerprint;
