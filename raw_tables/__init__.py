"""The shipped tables: data only. `pipeline.ingest.literature` reads them."""
