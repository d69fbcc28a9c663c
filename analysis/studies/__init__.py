"""Each study's own figures, sections and finding."""
