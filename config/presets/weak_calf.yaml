# Less central drive to the right calf.
version: 1
muscles:
  soleus_r: 0.6
  gastroc_r: 0.6
