"""SEG-Y, revisions 0 to 2.1. Bytes are numbered from 1, as in the standard."""
