version: 1.0.0
uuid: 56b7bace-d802-5ade-b1f7-030b9565aef8
database_name: wavecast
sqlalchemy_uri: READER_ADDRESS  # load.py fills it in.
expose_in_sqllab: true
allow_dml: false
allow_csv_upload: false
extra: {}
