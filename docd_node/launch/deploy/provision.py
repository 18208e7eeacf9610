"""The name by which the first release's Compose files start their `keys` service.

Those files name the image `docd-node:0.1.0`, so they run whichever build last took that tag.
"""

import runpy

if __name__ == "__main__":
    runpy.run_module("docd_node.deploy.provision", run_name="__main__")
