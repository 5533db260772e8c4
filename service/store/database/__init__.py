"""Connections, tables, migrations, locks and bulk transfer."""
