"""From records to documents, figures and files."""
