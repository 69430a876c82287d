"""The voted panel of folder version 2, and its handover to the signed one."""
