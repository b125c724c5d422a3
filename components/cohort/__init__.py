"""The pages of cohorts: the list of them, and the page of one."""
