"""From blocks to nodes, to a document, to HTML and PDF. Nothing here knows of statistics."""
