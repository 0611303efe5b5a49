mod against_clarabel;
