"""Result files, plots, pictures and HTML reports."""
