"""A model with `surplus_production`: its run, and what is traced from that in place of the age-structured one."""
