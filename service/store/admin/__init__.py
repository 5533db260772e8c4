"""An administrator's tasks: backups, read-only logins, and SQL queries."""
