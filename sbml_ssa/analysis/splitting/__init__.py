"""First passage by adaptive multilevel splitting (Cérou and Guyader 2007; Bréhier et al. 2016)."""
