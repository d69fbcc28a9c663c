"""The four mechanisms of Ezra, Schoepflin and Shaulker, a file for each."""
