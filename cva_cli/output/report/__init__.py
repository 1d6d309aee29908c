"""The HTML report: sections choose what to show, and charts, tables and the template show it."""
