"""What the reports say. `catalogue` declares every section, and the other files build them."""
