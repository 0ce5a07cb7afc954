"""What any screen shows, be it the window or a terminal. Nothing here uses Qt."""
