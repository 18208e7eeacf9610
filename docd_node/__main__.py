from docd_node.cli.main import script

script()
