"""The benchmarks, by topic. Each prints Markdown tables."""
