"""From a user's keys, files and code to checked objects."""
