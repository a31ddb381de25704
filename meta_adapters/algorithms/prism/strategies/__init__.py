"""One known method a file, with the rule that says when it runs."""
