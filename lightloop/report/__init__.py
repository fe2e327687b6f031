"""Reports: one offline page for a run, a replay or a sweep, and its figures as SVG or PDF."""
