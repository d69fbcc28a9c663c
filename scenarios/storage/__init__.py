"""Result folders, checkpoints and tuned files."""
