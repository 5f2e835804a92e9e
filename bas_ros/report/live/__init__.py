"""The live page: a running fleet in a browser. The ROS side fills it through `interface`."""
