"""Results as tables, JSON, JUnit, LCOV, HTML and pictures."""
