SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 10, 10};
