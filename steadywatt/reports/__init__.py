"""Self-contained HTML reports: a small kit (`page`, `charts`), and one module for each report."""
