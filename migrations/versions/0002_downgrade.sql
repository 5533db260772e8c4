ALTER TABLE selections ADD COLUMN fingerprint TEXT NOT NULL DEFAULT '';
ALTER TABLE selections ALTER COLUMN fingerprint DROP DEFAULT;
UPDATE selections SET fingerprint = replace(choices.fingerprint, '0.1.0:', '')
FROM choices WHERE selection_id = selections.id AND model = 'naive' AND horizon = 1;
ALTER TABLE choices DROP COLUMN fingerprint;
