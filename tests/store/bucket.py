"""A bucket on moto, the S3 mock, which listens on loopback and takes made-up keys."""

from urllib.parse import unquote

from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

NAME = "solar"


class Bucket:
    """`hook` sees each request and its key first, and may answer in moto's place."""

    def __init__(self):
        self.hook = lambda request, key: None
        self.moto = DomainDispatcherApplication(create_backend_app)
        self.server = make_server("127.0.0.1", 0, self, threaded=True)
        self.backend = s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self.backend.create_bucket(NAME, "us-east-1")

    def __call__(self, environ, start_response):
        request = Request(environ)
        answer = self.hook(request, unquote(request.path).removeprefix(f"/{NAME}/"))
        return (answer or self.moto)(environ, start_response)

    def objects(self):
        return {key: stored.value for key, stored in list(self.backend.get_bucket(NAME).keys.items())}

    def put(self, key, content):
        self.backend.put_object(NAME, key, content)

    def restore(self, objects):
        for key in self.objects():
            self.backend.delete_object(NAME, key)
        for key, content in objects.items():
            self.put(key, content)

    def close(self):
        self.server.shutdown()
        self.server.server_close()
        self.restore({})
        self.backend.delete_bucket(NAME)


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>{code}</Message></Error>", status)
