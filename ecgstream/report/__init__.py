"""A few pages that show each step from the raw signal to the beats. Needs matplotlib."""
