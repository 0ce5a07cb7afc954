"""What each command does. These modules are slow to import, so a command loads its own when run."""
