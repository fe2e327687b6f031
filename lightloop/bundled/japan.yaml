# The paper's 14-node Japan network with 182 demands (instance 5).
topology: japan   # with no `demands` key it carries japan-5
