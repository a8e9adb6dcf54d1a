import logging
import threading

import pytest
import s3fs

from tests.store.bucket import Bucket


@pytest.fixture
def bucket(cli, monkeypatch):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    bucket = Bucket()
    threading.Thread(target=bucket.server.serve_forever, daemon=True).start()
    settings = {
        "ENDPOINT_URL": f"http://127.0.0.1:{bucket.server.port}",
        "ACCESS_KEY_ID": "made",
        "SECRET_ACCESS_KEY": "up",
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        # So that it is gridsolar which tries again, and not its client.
        "MAX_ATTEMPTS": "1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setattr("gridsolar.files.remote.SECONDS_BETWEEN_ATTEMPTS", (0.01,) * 4)
    s3fs.S3FileSystem.clear_instance_cache()
    yield bucket
    bucket.close()
