"""Tables for people, in Markdown and LaTeX."""
