# A made-up srsRAN cell, with its defaults for all that decides the delay.
cell_cfg:
  dl_arfcn: 650000
  band: 78
  channel_bandwidth_MHz: 40
  common_scs: 30
ru_sdr:
  device_driver: uhd
