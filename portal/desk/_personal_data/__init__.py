"""Personal data: who saw it, all that is held about one person, and erasing it."""
