"""`shape: layers`: a graded mesh in plan, drawn down through the layers."""
