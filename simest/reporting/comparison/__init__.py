"""The report on several fits side by side."""
